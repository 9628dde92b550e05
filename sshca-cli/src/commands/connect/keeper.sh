#!/bin/sh
# Runs under connect's private ssh-agent, and ends it and its directory ($1) once connect has
# gone, even by SIGKILL. A number on standard input delays that by so many seconds.
trap '' HUP
echo ready
if read -r seconds; then
    sleep "$seconds"
fi
kill "${SSH_AGENT_PID:?}"
rm -rf "${1:?}"
