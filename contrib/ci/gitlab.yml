# Save as .gitlab-ci.yml. See docs/guides/ci-jobs.md.
deploy:
  # An image of yours that has sshca-cli, ssh and the system's CA certificates.
  image: registry.example.com/deploy-tools:1
  rules:
    - if: $CI_COMMIT_BRANCH == "main"
  variables:
    SSHCA_PORTAL: https://ssh.example.com
    # The CA's root key, as `sshca-cli status` shows it. It is no secret.
    CA_PIN: SHA256:REPLACE-ME
  id_tokens:
    SSHCA_WORKLOAD_TOKEN:
      aud: https://ssh.example.com
  script:
    # after_script may run in a new container, which would not have the key.
    - trap 'sshca-cli logout' EXIT
    # The token works once, so the certificate must last for the whole job.
    - sshca-cli login --workload --validity 30min --pin "$CA_PIN" --known-hosts='*.example.com'
    - ssh deploy@web1.example.com ./deploy.sh
