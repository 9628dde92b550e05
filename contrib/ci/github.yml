# Save as .github/workflows/deploy.yml. See docs/guides/ci-jobs.md.
name: deploy

on:
  push:
    branches: [main]

permissions:
  id-token: write

env:
  SSHCA_PORTAL: https://ssh.example.com
  # The CA's root key, as `sshca-cli status` shows it. It is no secret.
  CA_PIN: SHA256:REPLACE-ME
  # Where you keep your build of sshca-cli, and its checksum.
  CLI_URL: https://downloads.example.com/sshca-cli
  CLI_SHA256: REPLACE-ME

jobs:
  deploy:
    runs-on: ubuntu-latest
    steps:
      - name: Install sshca-cli
        run: |
          curl --fail --silent --show-error --location --output sshca-cli "$CLI_URL"
          echo "$CLI_SHA256  sshca-cli" | sha256sum --check
          sudo install sshca-cli /usr/local/bin/
      - name: Log in
        run: sshca-cli login --workload --pin "$CA_PIN" --known-hosts='*.example.com'
      - name: Deploy
        run: ssh deploy@web1.example.com ./deploy.sh
      - name: Log out
        if: always()
        run: sshca-cli logout
