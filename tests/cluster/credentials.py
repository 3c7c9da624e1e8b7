"""A NATS operator with one account and one user. Debian has no package of the tool that makes them."""

import base64
import binascii
import json
import subprocess
from pathlib import Path

# The first letter of an encoded key tells its role.
OPERATOR, ACCOUNT, USER, SEED = ((ord(letter) - ord("A")) << 3 for letter in "OAUS")


def openssl(*words: object) -> bytes:
    return subprocess.run(["openssl", *map(str, words)], check=True, capture_output=True).stdout


def encode_key(raw: bytes) -> str:
    return base64.b32encode(raw + binascii.crc_hqx(raw, 0).to_bytes(2, "little")).decode().rstrip("=")


def encode_part(raw: bytes) -> str:
    return base64.urlsafe_b64encode(raw).decode().rstrip("=")


class Key:
    def __init__(self, path: Path, role: int) -> None:
        self.path = path
        openssl("genpkey", "-algorithm", "ed25519", "-out", path)
        public, seed = (openssl("pkey", "-in", path, "-outform", "DER", *more) for more in (["-pubout"], []))
        self.public = encode_key(bytes([role]) + public[-32:])
        self.seed = encode_key(bytes([SEED | role >> 5, (role & 31) << 3]) + seed[-32:])

    def certify(self, subject: "Key", kind: str, **claims: object) -> str:
        """Returns a JWT."""
        body = {"iss": self.public, "sub": subject.public, "nats": {"type": kind, "version": 2, **claims}}
        parts = ({"typ": "JWT", "alg": "ed25519-nkey"}, body)
        text = ".".join(encode_part(json.dumps(part).encode()) for part in parts)
        unsigned = self.path.with_suffix(".unsigned")
        unsigned.write_text(text)
        signature = openssl("pkeyutl", "-sign", "-rawin", "-inkey", self.path, "-in", unsigned)
        return f"{text}.{encode_part(signature)}"


def make_operator(folder: Path) -> tuple[str, Path]:
    """Returns the broker's configuration, and the user's credentials file."""
    folder.mkdir()
    roles = {"operator": OPERATOR, "system": ACCOUNT, "account": ACCOUNT, "user": USER}
    operator, system, account, user = (Key(folder / name, role) for name, role in roles.items())
    traffic = dict.fromkeys(["subs", "data", "payload"], -1)
    limits = traffic | dict.fromkeys(["conn", "disk_storage", "streams", "consumer"], -1)
    config = f"""
        operator: "{operator.certify(operator, "operator")}"
        system_account: {system.public}
        resolver: MEMORY
        resolver_preload: {{
          {system.public}: "{operator.certify(system, "account")}"
          {account.public}: "{operator.certify(account, "account", limits=limits)}"
        }}"""
    blocks = {"NATS USER JWT": account.certify(user, "user", **traffic), "USER NKEY SEED": user.seed}
    texts = [f"-----BEGIN {name}-----\n{text}\n------END {name}------\n" for name, text in blocks.items()]
    (folder / "user.creds").write_text("\n".join(texts))
    return config, folder / "user.creds"
