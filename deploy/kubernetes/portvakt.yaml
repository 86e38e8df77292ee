apiVersion: apps/v1
kind: Deployment
metadata:
  name: portvakt
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: portvakt}
  template:
    metadata:
      labels: {app.kubernetes.io/name: portvakt}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # More than shutdown_delay, the 30 seconds that requests get to finish, and the 17 that calls to vendors get.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: portvakt}
      containers:
        - name: op
          image: portvakt
          args: [serve]
          ports:
            - {name: http, containerPort: 8080}
            - {name: admin, containerPort: 9090}
          startupProbe:
            httpGet: {path: /healthz, port: admin}
            periodSeconds: 2
            failureThreshold: 60
          # Liveness does not depend on the database, since a restart would not bring that back.
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            timeoutSeconds: 3
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 3
            timeoutSeconds: 3
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: configuration, mountPath: /etc/portvakt, readOnly: true}
            - {name: secrets, mountPath: /run/secrets/portvakt, readOnly: true}
      volumes:
        - name: configuration
          configMap: {name: portvakt}
        - name: secrets
          secret: {secretName: portvakt, defaultMode: 288} # 0440
---
# Point your Ingress or Gateway at this. The admin port is left out on purpose.
apiVersion: v1
kind: Service
metadata:
  name: portvakt
spec:
  selector: {app.kubernetes.io/name: portvakt}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: portvakt
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: portvakt}
---
# The admin port has no authentication, so only the namespace called monitoring may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: portvakt
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: portvakt}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: http}]
    - ports: [{port: admin}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
