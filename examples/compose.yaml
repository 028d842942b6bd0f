# A hub and two nodes. Put rig.json and cars.toml beside this file, then: TOPTRACK_TOKEN=... docker compose up
# In a real hall each node runs on the machine that its camera is on: see toptrack-node.service.
services:
  hub:
    build: ..
    command: >-
      serve west=zenoh:tcp/west:7447 east=zenoh:tcp/east:7447
      --rig /config/rig.json --cars /config/cars.toml --host 0.0.0.0
    environment:
      TOPTRACK_TOKEN: ${TOPTRACK_TOKEN:?Choose a token}
    ports: ["8000:8000"]
    volumes: [".:/config:ro", "hub:/data"]
    restart: unless-stopped
  west: &node
    build: ..
    command: node /dev/video0 --name west --size 1920x1200 --exposure 1ms --listen tcp/0.0.0.0:7447
    devices: ["/dev/video0:/dev/video0"]
    volumes: ["west:/data"]
    healthcheck: { disable: true } # a node has no HTTP; the hub's /health reports on it
    restart: unless-stopped
  east:
    <<: *node
    command: node /dev/video0 --name east --size 1920x1200 --exposure 1ms --listen tcp/0.0.0.0:7447
    devices: ["/dev/video2:/dev/video0"]
    volumes: ["east:/data"]

volumes:
  hub:
  west:
  east:
