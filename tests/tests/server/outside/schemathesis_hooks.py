"""Tells schemathesis two things that it cannot see in the spec."""

import re
from pathlib import Path

import schemathesis

# The vendor's media types are JSON, although their names do not say so.
MEDIA_TYPES = sorted(set(re.findall(r"application/astra-\w+", Path("spec.json").read_text())))

schemathesis.serializer.alias(MEDIA_TYPES + [name.lower() for name in MEDIA_TYPES], "application/json")


@schemathesis.deserializer(*MEDIA_TYPES)
def read_json(_context, response):
    return response.json()


@schemathesis.hook
def filter_failure(context, failure, case, response):
    """The spec describes the 304 only under `If-None-Match`, so it would be read as a problem."""
    is_conditional_get = case.method.upper() == "GET" and "If-None-Match" in response.request.headers
    return not (is_conditional_get and response.status_code == 304 and not response.content)
