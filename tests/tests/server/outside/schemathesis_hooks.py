"""Tells schemathesis that the vendor's media types are JSON, which it cannot see from their names."""

import schemathesis

KINDS = ["hookSource", "executionHook", "app", "notification", "unreadNotification", "entitlement"]
MEDIA_TYPES = [f"application/astra-{kind}{plural}" for kind in KINDS for plural in ("", "s")]

schemathesis.serializer.alias(MEDIA_TYPES + [name.lower() for name in MEDIA_TYPES], "application/json")


@schemathesis.deserializer(*MEDIA_TYPES)
def read_json(_context, response):
    return response.json()
