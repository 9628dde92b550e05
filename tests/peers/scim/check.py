"""Runs every check of scim2-tester against SCIM_URL, and prints the results as JSON."""

import json
import os

from httpx2 import Client
from scim2_client.engines.httpx2 import SyncSCIMClient
from scim2_tester import check_server

http = Client(
    base_url=os.environ["SCIM_URL"],
    headers={"Authorization": f"Bearer {os.environ['SCIM_TOKEN']}"},
    timeout=60,
    trust_env=False,
)
results = check_server(SyncSCIMClient(http), seed=16)
fields = [{"status": it.status.name, "title": it.title, "reason": it.reason} for it in results]
print(json.dumps(fields))
