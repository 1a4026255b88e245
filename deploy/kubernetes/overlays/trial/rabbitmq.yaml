# It holds only work that can be sent again, so it needs no volume.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: rabbitmq
spec:
  strategy: {type: Recreate}
  selector:
    matchLabels: &labels
      app.kubernetes.io/component: rabbitmq
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: rabbitmq
          image: rabbitmq:4.3
          env:
            - {name: RABBITMQ_DEFAULT_USER, value: mainsize}
            - name: RABBITMQ_DEFAULT_PASS
              valueFrom: {secretKeyRef: {name: mainsize, key: RABBITMQ_PASSWORD}}
          ports:
            - containerPort: 5672
          readinessProbe:
            tcpSocket: {port: 5672}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: rabbitmq
spec:
  selector:
    app.kubernetes.io/component: rabbitmq
  ports:
    - port: 5672
