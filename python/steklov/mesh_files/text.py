"""Text as editors and operating systems leave it."""

import codecs
import unicodedata


def decoded(data: bytes) -> str:
    """With no byte-order mark, Unix line ends, and accents composed as keyboards type them."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")  # Latin-1, as Windows extends it
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))
