# Our five services. An overlay adds the way to a broker and a database, and the operator a Secret named mainsize.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - orchestrator.yaml
  - partitioner.yaml
  - optimizer.yaml
  - evaluator.yaml
  - web.yaml
  - network-policies.yaml

labels:
  - pairs:
      app.kubernetes.io/name: mainsize
    includeSelectors: true

configMapGenerator:
  - name: mainsize
    literals:
      - MAINSIZE_ORCHESTRATOR=orchestrator:50051
      - MAINSIZE_PARTITIONER=partitioner:50052
      - MAINSIZE_OPTIMIZER=optimizer:50053

patches:
  - path: every-role.yaml
    target: {kind: Deployment}
