# Built from the Dockerfile, and pushed to where the cluster can pull it.
image: fedmc:local
imagePullSecrets: []
keepRuns: 10

center:
  enabled: false
  # It holds the files of the kit's center folder.
  kitSecret: fedmc-center
  # An existing claim, and a catalogue in it to use instead of the kit's. A Secret holds only 1 MiB.
  rowsClaim: ""
  rowsFile: rows.txt
  schedule: "0 2 * * *"
  timeZone: Etc/UTC
  # More flags, such as --task=ranking.
  args: []
  service:
    type: ClusterIP
    port: 7070
    annotations: {}
  storage:
    size: 10Gi
    className: ""
  resources: {}

party:
  # With a name, the nodes are NAME-1 to NAME-N, and the Secret fedmc-NAME-K holds each one's folder of the kit.
  name: ""
  nodes: 1
  # An existing claim that every node can read. $(INDEX) is the node's number.
  dataClaim: ""
  dataFile: node$(INDEX).csv
  # A codebook in that claim, to use instead of the kit's.
  codebookFile: ""
  args: []
  storage:
    size: 10Gi
    className: ""
  resources: {}

# A prediction server for each of the party's nodes, behind the Service NAME-K-serve.
serve:
  enabled: false
  replicas: 1
  # It holds tls.crt, tls.key and token.
  secret: fedmc-serve
  # A file in party.dataClaim, for filters by row feature.
  rowFeatures: ""
  args: []
  service:
    type: ClusterIP
    port: 443
    annotations: {}
  resources: {}
