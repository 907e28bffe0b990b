version: "2"

run:
  tests: true
  build-tags: [browser, examples, mosquitto, prometheus, upgrade]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
  settings:
    # Imports run one way. Each rule lists what a folder may import of this module; docs/code.md has the picture.
    depguard:
      rules:
        tools:
          files: ["!**/internal/tools/**"]
          deny: [{pkg: github.com/topowatch/topowatch/internal/tools, desc: only developers run the tools}]
        ingest:
          files: ["${config-path}/ingest/**", "!$test"]
          <<: &only {list-mode: lax, deny: [{pkg: github.com/topowatch/topowatch, desc: imports run one way}]}
          allow:
            - github.com/topowatch/topowatch/ingest
            - github.com/topowatch/topowatch/internal/linalg
        window:
          files: ["${config-path}/window/**", "!$test"]
          <<: *only
          allow:
            - github.com/topowatch/topowatch/internal/linalg
        identify:
          files: ["${config-path}/identify/**", "!$test"]
          <<: *only
          allow:
            - github.com/topowatch/topowatch/window
            - github.com/topowatch/topowatch/internal/linalg
            - github.com/topowatch/topowatch/internal/chance
        construct:
          files: ["${config-path}/construct/**", "!$test"]
          <<: *only
          allow:
            - github.com/topowatch/topowatch/identify
            - github.com/topowatch/topowatch/window
            - github.com/topowatch/topowatch/internal/solve
            - github.com/topowatch/topowatch/internal/linalg
            - github.com/topowatch/topowatch/internal/chance
        publish:
          files: ["${config-path}/publish/**", "!$test"]
          <<: *only
          allow:
            - github.com/topowatch/topowatch/internal/layout
            - github.com/topowatch/topowatch/internal/linalg
        metrics:
          files: ["${config-path}/metrics/**", "!$test"]
          <<: *only
          allow:
            - github.com/topowatch/topowatch/publish
            - github.com/topowatch/topowatch/internal/linalg
        track:
          files: ["${config-path}/track/**", "!$test"]
          <<: *only
          allow:
            - github.com/topowatch/topowatch/ingest
            - github.com/topowatch/topowatch/window
            - github.com/topowatch/topowatch/identify
            - github.com/topowatch/topowatch/construct
            - github.com/topowatch/topowatch/publish
            - github.com/topowatch/topowatch/internal/estimate
            - github.com/topowatch/topowatch/internal/monitor
            - github.com/topowatch/topowatch/internal/linalg
        estimate:
          files: ["${config-path}/internal/estimate/**", "!$test"]
          <<: *only
          allow:
            - github.com/topowatch/topowatch/window
            - github.com/topowatch/topowatch/identify
            - github.com/topowatch/topowatch/construct
            - github.com/topowatch/topowatch/publish
            - github.com/topowatch/topowatch/internal/estimate
            - github.com/topowatch/topowatch/internal/solve
            - github.com/topowatch/topowatch/internal/linalg
            - github.com/topowatch/topowatch/internal/chance
        monitor:
          files: ["${config-path}/internal/monitor/**", "!$test"]
          <<: *only
          allow:
            - github.com/topowatch/topowatch/window
            - github.com/topowatch/topowatch/publish
            - github.com/topowatch/topowatch/internal/monitor
            - github.com/topowatch/topowatch/internal/linalg
            - github.com/topowatch/topowatch/internal/chance
        solvers:
          files: ["${config-path}/internal/solve/**", "!$test"]
          <<: *only
          allow:
            - github.com/topowatch/topowatch/window
            - github.com/topowatch/topowatch/identify
            - github.com/topowatch/topowatch/internal/solve
            - github.com/topowatch/topowatch/internal/linalg
            - github.com/topowatch/topowatch/internal/chance
        gateway:
          files: ["${config-path}/internal/gateway/**", "!$test"]
          <<: *only
          allow:
            - github.com/topowatch/topowatch/ingest
            - github.com/topowatch/topowatch/publish
            - github.com/topowatch/topowatch/internal/gateway
            - github.com/topowatch/topowatch/internal/linalg
        bus:
          files: ["${config-path}/internal/bus/**", "${config-path}/internal/broker/**", "!$test"]
          <<: *only
          allow:
            - github.com/topowatch/topowatch/publish
            - github.com/topowatch/topowatch/internal/bus
            - github.com/topowatch/topowatch/internal/broker
            - github.com/topowatch/topowatch/ingest
            - github.com/topowatch/topowatch/internal/linalg
        worker:
          files: ["${config-path}/internal/worker/**", "!$test"]
          <<: *only
          allow:
            - github.com/topowatch/topowatch/internal/bus
            - github.com/topowatch/topowatch/track
            - github.com/topowatch/topowatch/ingest
            - github.com/topowatch/topowatch/metrics
            - github.com/topowatch/topowatch/publish
            - github.com/topowatch/topowatch/internal/linalg
        http:
          files: ["${config-path}/internal/httpapi/**", "${config-path}/internal/page/**", "!$test"]
          <<: *only
          allow:
            - github.com/topowatch/topowatch/publish
            - github.com/topowatch/topowatch/internal/page
            - github.com/topowatch/topowatch/internal/layout
            - github.com/topowatch/topowatch/internal/linalg
        config:
          files: ["${config-path}/internal/config/**", "!$test"]
          <<: *only
          allow:
            - github.com/topowatch/topowatch/track
            - github.com/topowatch/topowatch/ingest
            - github.com/topowatch/topowatch/construct
            - github.com/topowatch/topowatch/publish
            - github.com/topowatch/topowatch/internal/linalg
    misspell:
      ignore-rules: [mosquitto]
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
