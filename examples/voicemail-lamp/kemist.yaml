script: route.js
listen: ${LISTEN:-127.0.0.1:5060}

defines:
  VOICEMAIL_SERVER: ${VOICEMAIL_SERVER:-} # The IP address that may set lamps over SIP.

modules:
  usrloc:
    db_mode: 1
  presence:
    subs_db_mode: 1 # A voicemail server that reads active_watchers finds each subscription there at once.
  mwi:
    vmexten: "*97"
