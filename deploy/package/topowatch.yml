# Settings of the networks, for topowatch serve --config. docs/settings.md lists them all.
# A network needs no entry here: it exists once its first reading arrives.

defaults:
  graph: diffusion

networks:
#  site:
#    period: 5m       # one row for each 5 minutes
#    lateness: 30m    # how long a row waits for its readings
#    window: 10d      # the stretch that a graph rests on
#    every: 12h       # the step between graphs
#    inputs: ["*.valve", outside.temperature]
