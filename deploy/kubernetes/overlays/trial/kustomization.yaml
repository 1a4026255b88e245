# Everything in one namespace, with a single broker and a single database, and no TLS.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: mainsize

resources:
  - ../../base
  - postgres.yaml
  - rabbitmq.yaml
  - network-policies.yaml

images:
  # Name your registry here, unless the cluster's nodes already hold the image.
  - {name: mainsize, newName: mainsize, newTag: local}

replicas:
  - {name: orchestrator, count: 1}
  - {name: partitioner, count: 1}
  - {name: optimizer, count: 1}
  - {name: web, count: 1}

# Small enough for a cluster on a laptop.
patches:
  - target: {kind: HorizontalPodAutoscaler}
    patch: |
      - {op: replace, path: /spec/minReplicas, value: 1}
      - {op: replace, path: /spec/maxReplicas, value: 4}
  - target: {kind: Deployment, name: optimizer|evaluator}
    patch: |
      - {op: replace, path: /spec/template/spec/containers/0/resources/requests/cpu, value: 500m}
