id: beamshare_bundle
label: Beamshare bundle
color: "#F48FB1"

multiple_connections_per_input: false
multiple_connections_per_output: true

templates:
-   type: [beamshare_bundle, beamshare_bundle]
    connect: beamshare.connect_bundle(self, ${ make_port_sig(source) }, ${ make_port_sig(sink) })
