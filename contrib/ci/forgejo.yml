# Save as .forgejo/workflows/deploy.yml. See docs/guides/ci-jobs.md.
name: deploy

on:
  push:
    branches: [main]

enable-openid-connect: true

env:
  SSHCA_PORTAL: https://ssh.example.com
  # The CA's root key, as `sshca-cli status` shows it. It is no secret.
  CA_PIN: SHA256:REPLACE-ME

jobs:
  deploy:
    runs-on: docker
    container:
      # An image of yours that has sshca-cli, ssh and the system's CA certificates.
      image: registry.example.com/deploy-tools:1
    steps:
      - name: Log in
        run: sshca-cli login --workload --pin "$CA_PIN" --known-hosts='*.example.com'
      - name: Deploy
        run: ssh deploy@web1.example.com ./deploy.sh
      - name: Log out
        if: always()
        run: sshca-cli logout
