# Apply with `kubectl create -f`. See docs/guides/ci-jobs.md.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: deployer
  namespace: ops
---
apiVersion: batch/v1
kind: Job
metadata:
  name: deploy
  namespace: ops
spec:
  template:
    spec:
      serviceAccountName: deployer
      automountServiceAccountToken: false
      restartPolicy: Never
      containers:
        - name: deploy
          # An image of yours that has sshca-cli, ssh and the system's CA certificates.
          # Its user needs an entry in /etc/passwd, and a home directory that it can write to.
          image: registry.example.com/deploy-tools:1
          env:
            - name: SSHCA_PORTAL
              value: https://ssh.example.com
            # The CA's root key, as `sshca-cli status` shows it. It is no secret.
            - name: CA_PIN
              value: SHA256:REPLACE-ME
          command: [sh, -ec]
          args:
            - |
              trap 'sshca-cli logout' EXIT
              sshca-cli login --workload --pin "$CA_PIN" --known-hosts='*.example.com'
              ssh deploy@web1.example.com ./deploy.sh
          volumeMounts:
            - name: sshca
              mountPath: /var/run/secrets/sshca
              readOnly: true
      volumes:
        - name: sshca
          projected:
            sources:
              - serviceAccountToken:
                  path: token
                  audience: https://ssh.example.com
                  expirationSeconds: 600
