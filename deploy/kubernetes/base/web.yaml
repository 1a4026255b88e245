apiVersion: apps/v1
kind: Deployment
metadata:
  name: web
spec:
  replicas: 2
  selector:
    matchLabels: &labels
      app.kubernetes.io/component: web
  template:
    metadata:
      labels: *labels
    spec:
      containers:
        - name: mainsize
          args: [serve, web]
          env:
            - {name: MAINSIZE_LISTEN, value: "0.0.0.0:8450"}
          ports:
            - {name: web, containerPort: 8450}
          resources:
            requests: {cpu: 100m, memory: 384Mi}
            limits: {memory: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: web
spec:
  selector:
    app.kubernetes.io/component: web
  ports:
    - {name: web, port: 8450, targetPort: web}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: web
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/component: web
