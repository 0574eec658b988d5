{{- with $party := .Values.party }}
{{- if .name }}
{{- $numbers := untilStep 1 (int (add1 .nodes)) 1 }}
# Nodes open no port, so they need no Service.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ quote .name }}
  labels: {{- include "fedmc.labels" $ | nindent 4 }}
spec:
  serviceName: {{ quote .name }}
  replicas: {{ int .nodes }}
  ordinals: {start: 1}
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "fedmc.labels" $ | nindent 6 }}
      app.kubernetes.io/component: node
  template:
    metadata:
      labels: {{- include "fedmc.labels" $ | nindent 8 }}
        app.kubernetes.io/component: node
    spec: {{- include "fedmc.pod" $ | nindent 6 }}
      containers:
        - name: node
          {{- include "fedmc.container" $ | nindent 10 }}
          env:
            - name: INDEX
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
          command: [fedmc-node]
          args:
            - --config=/kits/$(INDEX)/node.yaml
            - {{ printf "--data=/data/%s" .dataFile | quote }}
            - --party={{ .name }}
            - --out=/state/series
            - --ledger=/state/privacy-ledger.jsonl
            - --stay
            - --supervised
            - --keep-runs={{ int $.Values.keepRuns }}
            {{- with .codebookFile }}
            - {{ printf "--codebook=/data/%s" . | quote }}
            {{- end }}
            {{- range .args }}
            - {{ quote . }}
            {{- end }}
          resources: {{ toJson .resources }}
          volumeMounts:
            - {name: state, mountPath: /state}
            - {name: data, mountPath: /data, readOnly: true}
            {{- range $numbers }}
            - {name: kit-{{ . }}, mountPath: /kits/{{ . }}, readOnly: true}
            {{- end }}
      volumes:
        - name: data
          persistentVolumeClaim:
            claimName: {{ required "party.dataClaim must name the claim that holds the data" .dataClaim | quote }}
            readOnly: true
        {{- range $numbers }}
        - name: kit-{{ . }}
          secret: {secretName: fedmc-{{ $party.name }}-{{ . }}, defaultMode: 0440}
        {{- end }}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec: {{- include "fedmc.claim" .storage | nindent 8 }}
{{- end }}
{{- end }}
