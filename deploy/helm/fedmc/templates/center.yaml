{{- if not (or .Values.center.enabled .Values.party.name) }}
{{- fail "set center.enabled=true, or party.name, or both" }}
{{- end }}
{{- if .Values.center.enabled }}
{{- $center := .Values.center }}
apiVersion: v1
kind: Service
metadata:
  name: {{ .Release.Name }}-center
  labels: {{- include "fedmc.labels" . | nindent 4 }}
  annotations: {{ toJson $center.service.annotations }}
spec:
  type: {{ $center.service.type }}
  selector: {{- include "fedmc.labels" . | nindent 4 }}
    app.kubernetes.io/component: center
  ports:
    - {name: grpc, port: {{ $center.service.port }}, targetPort: grpc}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ .Release.Name }}-center
  labels: {{- include "fedmc.labels" . | nindent 4 }}
  annotations:
    helm.sh/resource-policy: keep
spec: {{- include "fedmc.claim" $center.storage | nindent 2 }}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: {{ .Release.Name }}-center
  labels: {{- include "fedmc.labels" . | nindent 4 }}
spec:
  schedule: {{ quote $center.schedule }}
  timeZone: {{ quote $center.timeZone }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 4
      # A new pod resumes the run. It cannot mend bad input (2) or failed numbers (4).
      podFailurePolicy:
        rules:
          - action: FailJob
            onExitCodes: {operator: In, values: [2, 4]}
      template:
        metadata:
          labels: {{- include "fedmc.labels" . | nindent 12 }}
            app.kubernetes.io/component: center
        spec: {{- include "fedmc.pod" . | nindent 10 }}
          restartPolicy: Never
          containers:
            - name: center
              {{- include "fedmc.container" . | nindent 14 }}
              command: [fedmc-center]
              args:
                - --config=/kit/center.yaml
                - --listen=0.0.0.0:7070
                - --out=/state/series
                - --series
                - --keep-runs={{ int .Values.keepRuns }}
                {{- if $center.rowsClaim }}
                - {{ printf "--rows=/rows/%s" $center.rowsFile | quote }}
                {{- end }}
                {{- range $center.args }}
                - {{ quote . }}
                {{- end }}
              ports:
                - {name: grpc, containerPort: 7070}
              resources: {{ toJson $center.resources }}
              volumeMounts:
                - {name: kit, mountPath: /kit, readOnly: true}
                - {name: state, mountPath: /state}
                {{- if $center.rowsClaim }}
                - {name: rows, mountPath: /rows, readOnly: true}
                {{- end }}
          volumes:
            - name: kit
              secret: {secretName: {{ quote $center.kitSecret }}, defaultMode: 0440}
            - name: state
              persistentVolumeClaim: {claimName: {{ .Release.Name }}-center}
            {{- with $center.rowsClaim }}
            - name: rows
              persistentVolumeClaim: {claimName: {{ quote . }}, readOnly: true}
            {{- end }}
{{- end }}
