"""The live service: routes, the web page, the hub that joins cameras."""
