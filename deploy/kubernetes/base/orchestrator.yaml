# Each replica migrates the database as it starts, under a PostgreSQL advisory lock, so they may start together.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: orchestrator
spec:
  replicas: 2
  selector:
    matchLabels: &labels
      app.kubernetes.io/component: orchestrator
  template:
    metadata:
      labels: *labels
    spec:
      topologySpreadConstraints:
        - {maxSkew: 1, topologyKey: kubernetes.io/hostname, whenUnsatisfiable: ScheduleAnyway, labelSelector: {matchLabels: *labels}}
      containers:
        - name: mainsize
          args: [serve, orchestrator]
          env:
            - {name: MAINSIZE_LISTEN, value: "0.0.0.0:50051"}
            - name: MAINSIZE_TOKEN
              valueFrom: {secretKeyRef: {name: mainsize, key: MAINSIZE_TOKEN}}
            - name: MAINSIZE_DATABASE_URL
              valueFrom: {secretKeyRef: {name: mainsize, key: MAINSIZE_DATABASE_URL}}
          ports:
            - {name: grpc, containerPort: 50051}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 2Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: orchestrator
spec:
  selector:
    app.kubernetes.io/component: orchestrator
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: orchestrator
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/component: orchestrator
