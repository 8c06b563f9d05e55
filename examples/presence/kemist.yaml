script: route.js
listen: ${LISTEN:-127.0.0.1:5060}
alias: example.test # The users' domain, which route.js names too.

modules:
  presence_xml:
    force_active: false # Each user's rules say who may watch.
  rls:
    to_presence_code: 10
    disable_remote_presence: true # No list makes this server send requests to other hosts.
