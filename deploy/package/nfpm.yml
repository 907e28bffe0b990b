# The Debian package. deploy/package/build sets the variables.
name: topowatch
version: ${VERSION}
version_schema: none
arch: ${ARCH}
section: science
priority: optional
maintainer: topowatch
description: |
  learns how a sensor network is wired, and notices changes
  It reads sensors over MQTT, HTTP or NATS, or from files, publishes the graph
  of their links, and raises an alarm when a link or a sensor fails.
suggests: [mosquitto]
contents:
  - {src: "${BUILT}/topowatch", dst: /usr/bin/topowatch, expand: true, file_info: {mode: 0755}}
  - {src: "${BUILT}/LICENSES.txt", dst: /usr/share/doc/topowatch/copyright, expand: true, file_info: {mode: 0644}}
  - {src: README.md, dst: /usr/share/doc/topowatch/README.md}
  - {src: docs, dst: /usr/share/doc/topowatch/docs, type: tree}
  - {src: deploy/package/topowatch.service, dst: /lib/systemd/system/topowatch.service}
  - {src: deploy/package/topowatch-bridge@.service, dst: /lib/systemd/system/topowatch-bridge@.service}
  - {src: deploy/package/topowatch.yml, dst: /etc/topowatch/topowatch.yml, type: config|noreplace}
  # These may come to hold passwords. systemd reads them as root.
  - {src: deploy/package/serve.env, dst: /etc/topowatch/serve.env, type: config|noreplace, file_info: {mode: 0600}}
  - {src: deploy/package/bridge-site.env, dst: /etc/topowatch/bridge-site.env, type: config|noreplace, file_info: {mode: 0600}}
scripts:
  postinstall: deploy/package/postinst
  preremove: deploy/package/prerm
  postremove: deploy/package/postrm
