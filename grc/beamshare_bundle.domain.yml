id: beamshare_bundle
label: Beamshare bundle
# GRC colours only the wires by this. A port follows its dtype, so bundle ports are declared as
# sc64, which is light green and which no stock block uses. They carry complex streams.
color: "#558B2F"

multiple_connections_per_input: false
multiple_connections_per_output: true

templates:
-   type: [beamshare_bundle, beamshare_bundle]
    connect: beamshare.connect_bundle(self, ${ make_port_sig(source) }, ${ make_port_sig(sink) })
