"""Filter XMP metadata to the properties that stay true of a restored image."""

import re
from typing import Any
from xml.dom import XMLNS_NAMESPACE, minidom
from xml.parsers.expat import ExpatError

from .inventory import Inventory

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
# The starts of namespaces that describe a picture's subject, rights, camera or place.
_STILL_TRUE = tuple(
    f"{scheme}://{start}"
    for scheme in ("http", "https")
    for start in (
        *("www.w3.org/", "purl.org/dc/", "iptc.org/std/", "cipa.jp/exif/"),
        *("ns.adobe.com/xap/1.0/", "ns.adobe.com/exif/", "ns.adobe.com/tiff/"),
        *("ns.adobe.com/photoshop/", "ns.adobe.com/lightroom/"),
        *("ns.adobe.com/camera-raw-settings/", "ns.microsoft.com/photo/"),
        *("creativecommons.org/ns", "ns.useplus.org/", "www.digikam.org/ns/"),
        *("www.metadataworkinggroup.com/", "ns.google.com/photos/1.0/panorama/"),
        *("www.dji.com/drone-dji/", "pix4d.com/", "micasense.com/", "www.gimp.org/xmp"),
        "www.communicatingastronomy.org/avm/",
    )
)
# Properties in those namespaces that hold pixels.
_PIXELS = ("Thumbnails", "PageInfo")
_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:\s*=\s*["']|>)\s*)([1-8])""")
_ERRORS = (ExpatError, LookupError, ValueError, RecursionError)


def cleaned(xmp: bytes | None) -> bytes | None:
    """Return the properties that are known to stay true; its own bytes if all are."""
    if not xmp:
        return None
    try:
        document = _parse(xmp)
        stale = [
            (s, node) for s, node in _properties(document) if not _stays_true(node)
        ]
        if not stale:
            return xmp
        for subject, node in stale:
            if node.nodeType == node.ATTRIBUTE_NODE:
                subject.removeAttributeNode(node)
            else:
                subject.removeChild(node)
        return "".join(node.toxml() for node in document.childNodes).encode()
    except _ERRORS:
        return None


def add_items(found: Inventory, xmp: bytes | None) -> None:
    """List each property with its text."""
    try:
        for _, node in _properties(_parse(xmp)) if xmp else ():
            is_attribute = node.nodeType == node.ATTRIBUTE_NODE
            text = node.value if is_attribute else node.toxml()
            may_change = node.localName == "Orientation"
            found.add(
                "XMP", node.nodeName, None if may_change else " ".join(text.split())
            )
    except _ERRORS:
        found.add("XMP, which is not well-formed")


def orientation(xmp: bytes | None) -> int:
    """Return the orientation, 1 to 8. It counts only where no tag gives one."""
    found = _ORIENTATION.search(xmp or b"")
    return int(found[2]) if found else 1


def upright(xmp: bytes | None) -> bytes | None:
    """Return the XMP of an image that has been turned upright."""
    return xmp and _ORIENTATION.sub(rb"\g<1>1", xmp)


def _parse(xmp: bytes) -> Any:
    if b"<!DOCTYPE" in xmp.replace(b"\0", b""):
        raise ValueError("XMP has no entities, which could expand without end")
    return minidom.parseString(xmp.strip(b"\0 \t\r\n"))


def _properties(document: Any) -> list[tuple[Any, Any]]:
    """Return each property, an attribute or an element, after the node that has it."""
    return [
        (subject, node)
        for root in document.getElementsByTagNameNS(_RDF, "RDF")
        for subject in root.childNodes
        if subject.nodeType == subject.ELEMENT_NODE
        for node in [*subject.attributes.values(), *subject.childNodes]
        if node.namespaceURI not in (None, XMLNS_NAMESPACE, _RDF)
    ]


def _stays_true(node: Any) -> bool:
    return node.namespaceURI.startswith(_STILL_TRUE) and node.localName not in _PIXELS
