"""Records hvac's answers in a form that two servers can agree on."""

import re
import subprocess
import time
from collections.abc import Callable
from datetime import datetime
from typing import Any

import requests
from hvac.exceptions import VaultError

UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
PUBLIC_KEY = re.compile(r"(ssh-\w+|ecdsa-\S+) (AAAA\S+).*\n?")


class Transcript:
    """Random values are replaced by their shape, and wording by its presence."""

    def __init__(self) -> None:
        self.answers: dict[str, Any] = {}
        self.messages: dict[str, str] = {}
        self._labels: dict[str, str] = {}

    def label(self, issuer: dict[str, Any], name: str) -> None:
        """Makes an issuer recognisable wherever its id or key comes back."""
        if "issuer_id" in issuer:
            self._labels.setdefault(issuer["issuer_id"], name)
            self._labels.setdefault(issuer["public_key"].split()[1], name)
            self._labels.setdefault(ssh_keygen("-l", issuer["public_key"]).split()[1], name)

    def step(self, name: str, call: Callable[[], Any], label: str = "") -> dict[str, Any]:
        """Records one call, and returns its data with any lease_id."""
        if name in self.answers:
            raise ValueError(f"two steps are called {name}")
        try:
            answer = call()
        except VaultError as error:
            self.answers[name] = {"raises": type(error).__name__}
            self.messages[name] = str(error)
            return {}
        if isinstance(answer, requests.Response):
            kind = answer.headers.get("content-type", "").split(";")[0] if answer.text else ""
            self.answers[name] = {
                "status": answer.status_code,
                "type": kind,
                "text": self._normal("", answer.text),
            }
            return {}
        data = answer.get("data") or {}
        if label:
            self.label(data, label)
        self.answers[name] = self._normal("", answer)
        self.messages[name] = str(answer.get("warnings") or "")
        return {**data, "lease_id": answer.get("lease_id")}

    def _normal(self, field: str, value: Any) -> Any:
        if field == "warnings":
            return bool(value)
        if isinstance(value, dict):
            return {self._text("", key): self._normal(key, item) for key, item in value.items()}
        if isinstance(value, list):
            items = [self._normal("", item) for item in value]
            # Issuers are listed in the order of their random ids.
            return sorted(items) if any(item in self._labels for item in value) else items
        if field == "signed_key":
            return self._certificate(value)
        return self._text(field, value) if isinstance(value, str) else value

    def _text(self, field: str, text: str) -> str:
        if text in self._labels:
            return f"<{self._labels[text]}>"
        if key := PUBLIC_KEY.fullmatch(text):
            return f"<{key[1]} of {self._labels.get(key[2], 'a stranger')}>"
        if field == "private_key":
            return text.splitlines()[0]
        if field == "serial_number":
            return re.sub(r"^[1-9a-f][0-9a-f]{0,15}$", "<hex>", text)
        if field == "lease_id":
            return re.sub(r"[^/]+$", "<random>", text)
        return UUID.sub("<uuid>", text)

    def _certificate(self, line: str) -> dict[str, Any]:
        """What ssh-keygen reads in it."""
        fields: dict[str, list[str]] = {}
        items: list[str] = []
        for row in ssh_keygen("-L", line).splitlines()[1:]:
            if row.startswith(" " * 16):
                items.append(row.strip())
            else:
                name, _, rest = row.strip().partition(":")
                items = fields[name] = [] if rest.strip() in ("", "(none)") else [rest.strip()]
        _, start, _, end = fields["Valid"][0].split()
        now = time.time()
        return {
            "type": fields["Type"][0],
            "issuer": self._text("", fields["Signing CA"][0].split()[1]),
            "signature": fields["Signing CA"][0].split()[-1].rstrip(")"),
            "key_id": re.sub(r"[0-9a-f]{64}", "<hash>", fields["Key ID"][0].strip('"')),
            "valid_already": datetime.fromisoformat(start).timestamp() <= now,
            # Coarse, so that neither a slow machine nor backdating shows.
            "minutes": 10 * round((datetime.fromisoformat(end).timestamp() - now) / 600),
            "principals": fields["Principals"],
            "options": fields["Critical Options"],
            "extensions": fields["Extensions"],
        }


def ssh_keygen(flag: str, key: str) -> str:
    command = ["ssh-keygen", flag, "-f", "-"]
    return subprocess.run(command, input=key, capture_output=True, text=True, check=True).stdout
