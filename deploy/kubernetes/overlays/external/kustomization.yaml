# For your own broker and database, whose URLs are in the Secret mainsize. Every gRPC call uses TLS, from the
# Secret mainsize-tls: tls.crt, tls.key and ca.crt, as cert-manager writes them. The certificate must name
# orchestrator, partitioner, optimizer and the hosts that clients and browsers call. A renewal needs no restart.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: mainsize

resources:
  - ../../base
  - network-policies.yaml

images:
  - {name: mainsize, newName: registry.example.com/mainsize, newTag: 0.2.0}

configMapGenerator:
  - name: mainsize
    behavior: merge
    literals:
      - MAINSIZE_TLS_CERT=/etc/mainsize/tls/tls.crt
      - MAINSIZE_TLS_KEY=/etc/mainsize/tls/tls.key
      - MAINSIZE_TLS_CA=/etc/mainsize/tls/ca.crt

patches:
  - target: {kind: Deployment}
    patch: |
      - op: add
        path: /spec/template/spec/volumes/-
        value: {name: tls, secret: {secretName: mainsize-tls}}
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: {name: tls, mountPath: /etc/mainsize/tls, readOnly: true}
