{{- if .Values.serve.enabled }}
{{- $serve := .Values.serve }}
{{- $party := required "serve.enabled needs party.name" .Values.party.name }}
{{- range untilStep 1 (int (add1 .Values.party.nodes)) 1 }}
{{- $node := printf "%s-%d" $party . }}
---
# Each node has its own columns, and so its own server.
apiVersion: v1
kind: Service
metadata:
  name: {{ $node }}-serve
  labels: {{- include "fedmc.labels" $ | nindent 4 }}
  annotations: {{ toJson $serve.service.annotations }}
spec:
  type: {{ $serve.service.type }}
  selector: {{- include "fedmc.serverLabels" (list $ $node) | nindent 4 }}
  ports:
    - {name: https, port: {{ $serve.service.port }}, targetPort: https}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $node }}-serve
  labels: {{- include "fedmc.labels" $ | nindent 4 }}
spec:
  replicas: {{ int $serve.replicas }}
  selector:
    matchLabels: {{- include "fedmc.serverLabels" (list $ $node) | nindent 6 }}
  template:
    metadata:
      labels: {{- include "fedmc.serverLabels" (list $ $node) | nindent 8 }}
    spec: {{- include "fedmc.pod" $ | nindent 6 }}
      # Only the machine of the node can mount its claim.
      affinity:
        podAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {statefulset.kubernetes.io/pod-name: {{ quote $node }}}
      containers:
        - name: serve
          {{- include "fedmc.container" $ | nindent 10 }}
          command: [fedmc, serve]
          args:
            - /state/series
            - --listen=0.0.0.0:8443
            - --certificate=/secret/tls.crt
            - --private-key=/secret/tls.key
            - --token-file=/secret/token
            {{- with $serve.rowFeatures }}
            - {{ printf "--row-features=/data/%s" . | quote }}
            {{- end }}
            {{- range $serve.args }}
            - {{ quote . }}
            {{- end }}
          ports:
            - {name: https, containerPort: 8443}
          readinessProbe:
            httpGet: {scheme: HTTPS, port: https, path: /healthz}
          # Requests keep coming until the Service has let go of the pod.
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
          resources: {{ toJson $serve.resources }}
          volumeMounts:
            - {name: state, mountPath: /state, readOnly: true}
            - {name: secret, mountPath: /secret, readOnly: true}
            {{- if $serve.rowFeatures }}
            - {name: data, mountPath: /data, readOnly: true}
            {{- end }}
      volumes:
        - name: state
          persistentVolumeClaim: {claimName: state-{{ $node }}, readOnly: true}
        - name: secret
          secret: {secretName: {{ quote $serve.secret }}, defaultMode: 0440}
        {{- if $serve.rowFeatures }}
        - name: data
          persistentVolumeClaim: {claimName: {{ quote $.Values.party.dataClaim }}, readOnly: true}
        {{- end }}
{{- end }}
{{- end }}
