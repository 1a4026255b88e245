apiVersion: apps/v1
kind: Deployment
metadata:
  name: optimizer
spec:
  replicas: 2
  selector:
    matchLabels: &labels
      app.kubernetes.io/component: optimizer
  template:
    metadata:
      labels: *labels
    spec:
      containers:
        - name: mainsize
          args: [serve, optimizer]
          env:
            - {name: MAINSIZE_LISTEN, value: "0.0.0.0:50053"}
            - name: MAINSIZE_AMQP_URL
              valueFrom: {secretKeyRef: {name: mainsize, key: MAINSIZE_AMQP_URL}}
            - name: MAINSIZE_CORES
              valueFrom: {resourceFieldRef: {resource: requests.cpu}}
          ports:
            - {name: grpc, containerPort: 50053}
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {memory: 4Gi}
---
# Headless: behind one virtual address, all of an orchestrator's searches would stick to one pod.
apiVersion: v1
kind: Service
metadata:
  name: optimizer
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/component: optimizer
  ports:
    - {name: grpc, port: 50053, targetPort: grpc}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: optimizer
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/component: optimizer
