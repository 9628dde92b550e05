"""Calls every route of the SSH engine at VAULT_ADDR with hvac, and prints the answers as JSON.

The engine must have one Ed25519 issuer. The script never asks which server it is talking to.
"""

import json
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import hvac
from transcript import Transcript, ssh_keygen

client = hvac.Client()
stranger = hvac.Client(token="")
ssh = client.secrets.ssh
transcript = Transcript()


def step(title: str, call: Any, /, *arguments: Any, **fields: Any) -> dict[str, Any]:
    return transcript.step(title, partial(call, *arguments, **fields))


def read(title: str, path: str, caller: hvac.Client = client) -> dict[str, Any]:
    return step(title, caller.adapter.get, f"/v1/ssh/{path}")


def write(title: str, path: str, label: str = "", **fields: Any) -> dict[str, Any]:
    return transcript.step(title, partial(client.write_data, f"ssh/{path}", data=fields), label)


def delete(title: str, path: str) -> None:
    step(title, client.adapter.delete, f"/v1/ssh/{path}")


def key_pair(key_type: str = "ed25519") -> tuple[str, str]:
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "key")
        subprocess.run(["ssh-keygen", "-q", "-t", key_type, "-N", "", "-f", path], check=True)
        return path.read_text(), path.with_suffix(".pub").read_text()


PUBLIC_KEY = key_pair()[1]


def sign(title: str, role: str = "users", **fields: Any) -> dict[str, Any]:
    usual = {"public_key": PUBLIC_KEY, "valid_principals": "alice", "ttl": "30m"}
    return step(title, ssh.sign_ssh_key, role, **{**usual, **fields})


def transport() -> None:
    step("is authenticated", lambda: {"data": {"is": client.is_authenticated()}})
    wrong = hvac.Client(token="wrong")
    step("is not authenticated", lambda: {"data": {"is": wrong.is_authenticated()}})
    read_seal = partial(client.adapter.get, "/v1/sys/seal-status")
    step("seal status", lambda: {"data": {"sealed": read_seal()["sealed"]}})
    step("initialized", client.sys.read_init_status)
    read("no token", "config/ca", stranger)
    read("wrong token", "config/ca", wrong)
    read("unknown path", "nothing")
    read("roles without list", "roles")
    step("patch", client.adapter.request, "PATCH", "/v1/ssh/roles/users", json={})
    step("no roles", ssh.list_roles)
    transcript.step("read ca", ssh.read_public_key, "first")
    read("public key", "public_key", stranger)


def roles() -> None:
    users: dict[str, Any] = {
        "key_type": "ca",
        "allow_user_certificates": True,
        "allowed_users": "alice,bob",
        "default_user": "alice",
        "ttl": "1h",
        "max_ttl": "4h",
        "allowed_extensions": "permit-pty,permit-port-forwarding",
        "default_extensions": {"permit-pty": ""},
    }
    step("create role", ssh.create_role, "users", **users)
    step("read role", ssh.read_role, "users")
    hosts: dict[str, Any] = {
        "allowed_domains": "example.com",
        "allow_subdomains": "true",
        "max_ttl": 86400,
    }
    write("host role", "roles/hosts", key_type="CA", allow_host_certificates=1, **hosts)
    variants: dict[str, dict[str, Any]] = {
        "anyone": {"allowed_users": "*", "allow_user_key_ids": True},
        "forced": {"default_critical_options": {"force-command": "uptime"}},
        "named": {"key_id_format": "{{role_name}}-{{public_key_hash}}"},
        "sized": {"allowed_user_key_lengths": {"ec": [256]}},
    }
    for name, fields in variants.items():
        write(f"{name} role", f"roles/{name}", "", **{**users, **fields})
    step("list roles", ssh.list_roles)
    read("list a page of roles", "roles?list=true&after=forced&limit=2")
    step("absent role", ssh.read_role, "absent")
    write("role without type", "roles/bad", allow_user_certificates=True)
    write("dynamic role", "roles/bad", key_type="dynamic")
    write("role that allows nothing", "roles/bad", key_type="ca")
    write("ttl above max_ttl", "roles/bad", "", **{**users, "ttl": "5h"})
    write("negative ttl", "roles/bad", "", **{**users, "ttl": -1})
    write("list as array", "roles/bad", "", **{**users, "allowed_users": ["alice"]})
    write("bad signer", "roles/bad", "", **{**users, "algorithm_signer": "md5"})


def signing() -> None:
    signed = sign("sign")
    described = ssh_keygen("-L", signed["signed_key"])
    matches = f"Serial: {int(signed['serial_number'], 16)}\n" in described
    step("serial is the certificate's", lambda: {"data": {"is": matches}})
    sign("sign again")
    sign("sign bare base64", public_key=PUBLIC_KEY.split()[1])
    sign("sign for two", valid_principals="bob, alice,bob")
    write("sign with defaults", "sign/users", public_key=PUBLIC_KEY)
    write("unknown field", "sign/users", public_key=PUBLIC_KEY, colour="red")
    sign("blank ttl", ttl="")
    sign("blank principals", valid_principals="")
    sign("ttl too long", ttl="5h")
    sign("other principal", valid_principals="alice,root")
    sign("unknown role", "absent")
    sign("bad key", public_key="ssh-ed25519 AAAA")
    sign("extension", extensions={"permit-port-forwarding": ""})
    sign("other extension", extensions={"permit-user-rc": ""})
    sign("key id refused", key_id="mine")
    sign("key id", "anyone", key_id="mine")
    sign("key id format", "named")
    sign("any principal", "anyone", valid_principals="carol")
    sign("role's option", "forced")
    sign("caller's option", "forced", critical_options={"source-address": "127.0.0.1/32"})
    sign("key size", "sized", public_key=key_pair("ecdsa")[1])
    sign("other key type", "sized")
    sign("host", "hosts", cert_type="host", valid_principals="web.example.com")
    sign("bare domain", "hosts", cert_type="host", valid_principals="example.com")
    sign("host from user role", cert_type="host")
    sign("user from host role", "hosts")
    step("sign without token", stranger.secrets.ssh.sign_ssh_key, "users", PUBLIC_KEY)
    write("issue ed25519", "issue/users", key_type="ed25519")
    write("issue ec", "issue/users", key_type="ec", key_bits=384)
    write("issue rsa", "issue/users", key_bits=2048)
    write("issue unknown type", "issue/users", key_type="dsa")


def one_time_passwords() -> None:
    networks = {"cidr_list": "127.0.0.0/24", "exclude_cidr_list": "127.0.0.128/25"}
    role = {"key_type": "otp", "default_user": "alice", "allowed_users": "bob", **networks}
    step("otp role", ssh.create_role, "otp", **role)
    step("read otp role", ssh.read_role, "otp")
    write("otp role without user", "roles/bad", key_type="otp")
    write("otp role with bad network", "roles/bad", "", **{**role, "cidr_list": "nonsense"})
    creds, verify = ssh.generate_ssh_credentials, stranger.secrets.ssh.verify_ssh_otp
    first = step("creds", creds, "otp", ip="127.0.0.1")
    step("verify", verify, first["key"])
    step("verify twice", verify, first["key"])
    step("revoke used lease", client.sys.revoke_lease, first["lease_id"])
    second = step("creds for bob", creds, "otp", "bob", "127.0.0.2")
    step("revoke lease", client.sys.revoke_lease, second["lease_id"])
    step("verify revoked", verify, second["key"])
    step("echo", verify, "verify-echo-request")
    step("creds for other user", creds, "otp", "root", "127.0.0.1")
    step("creds outside network", creds, "otp", ip="127.0.1.1")
    step("creds for excluded address", creds, "otp", ip="127.0.0.200")
    step("creds for bad address", creds, "otp", ip="nonsense")
    step("creds from ca role", creds, "users", ip="127.0.0.1")
    step("creds from unknown role", creds, "absent", ip="127.0.0.1")
    sign("sign with otp role", "otp")
    step("lookup", ssh.list_roles_by_ip, "127.0.0.1")
    step("lookup nothing", ssh.list_roles_by_ip, "127.0.1.1")
    step("no zeroaddress", ssh.list_zeroaddress_roles)
    step("zeroaddress of unknown role", ssh.configure_zeroaddress_roles, "absent")
    step("empty zeroaddress", ssh.configure_zeroaddress_roles, "")
    step("set zeroaddress", ssh.configure_zeroaddress_roles, "otp")
    step("read zeroaddress", ssh.list_zeroaddress_roles)
    step("creds anywhere", creds, "otp", ip="127.0.1.1")
    step("lookup anywhere", ssh.list_roles_by_ip, "127.0.1.1")
    step("delete zeroaddress", ssh.delete_zeroaddress_role)
    step("creds nowhere", creds, "otp", ip="127.0.1.1")
    step("zeroaddress as array", ssh.configure_zeroaddress_roles, ["otp"])
    step("delete role", ssh.delete_role, "otp")
    step("delete absent role", ssh.delete_role, "otp")
    step("zeroaddress after its role", ssh.list_zeroaddress_roles)


def issuers() -> None:
    private, public = key_pair()
    write("name the first", "issuer/default", issuer_name="first")
    write("generate", "issuers/import/second", "second", key_type="ed25519")
    pair: dict[str, Any] = {"private_key": private, "public_key": public}
    third = write("import", "issuers/import/third", "third", **pair)
    write("import twice", "issuers/import/again", **pair)
    write("import half", "issuers/import", private_key=private)
    write("taken name", "issuers/import/second", key_type="ed25519")
    write("reserved name", "issuers/import/default", key_type="ed25519")
    write("bad issuer type", "issuers/import", key_type="ecdsa")
    step("list issuers", client.adapter.list, "/v1/ssh/issuers")
    read("issuer by name", "issuer/second")
    read("issuer by id", f"issuer/{third['issuer_id']}")
    read("unknown issuer", "issuer/absent")
    read("issuer's public key", "issuer/third/public_key", stranger)
    write("rename", "issuer/third", issuer_name="renamed")
    write("rename to taken name", "issuer/renamed", issuer_name="second")
    read("default issuer", "config/issuers")
    write("set default", "config/issuers", default="second")
    write("set same default", "config/issuers", default="second")
    write("set unknown default", "config/issuers", default="absent")
    write("set empty default", "config/issuers", default="")
    sign("sign with new default")
    role: dict[str, Any] = {"key_type": "ca", "allow_user_certificates": True}
    write("pinned role", "roles/pinned", allowed_users="alice", issuer_ref="renamed", **role)
    sign("sign with pinned issuer", "pinned")
    submit = ssh.submit_ca_information
    transcript.step("submit ca", partial(submit, key_type="ec"), "fourth")
    step("submit keys and generate", submit, private, public)
    step("read new ca", ssh.read_public_key)
    spare = write("name in body", "issuers/import", "spare", key_type="ed25519", issuer_name="x")
    delete("delete spare issuer", f"issuer/{spare['issuer_id']}")
    delete("delete unknown issuer", "issuer/absent")
    delete("delete pinned issuer", "issuer/renamed")
    delete("force deleting pinned issuer", "issuer/renamed?force=true")
    sign("sign with deleted issuer", "pinned")
    delete("delete default issuer", "issuer/default")
    step("read ca without default", ssh.read_public_key)
    sign("sign without default")
    step("delete ca", ssh.delete_ca_information)
    step("delete ca twice", ssh.delete_ca_information)
    step("no issuers", client.adapter.list, "/v1/ssh/issuers")
    read("no public key", "public_key", stranger)
    transcript.step("import ca", partial(submit, *key_pair(), generate_signing_key=False), "fifth")
    sign("sign with imported ca")


if __name__ == "__main__":
    for chapter in (transport, roles, signing, one_time_passwords, issuers):
        chapter()
    print(json.dumps({"answers": transcript.answers, "messages": transcript.messages}))
