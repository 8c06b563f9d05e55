script: route.js
listen: ${LISTEN:-127.0.0.1:5060}

modules:
  usrloc:
    db_mode: 1 # A binding is in kemist.db before its 200 is sent.
  rr:
    signing_secret: ${ROUTE_SECRET:-} # With a secret of your own, calls outlast a restart.
