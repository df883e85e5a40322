"""Reads a PDF back."""

import re

from pypdf import PdfReader


def pages(path):
    """Each page's text, with single spaces."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(path, strict=True).pages]


def sections(path):
    """The text under each numbered heading."""
    lines = [line for page in PdfReader(path).pages for line in page.extract_text().splitlines()]
    found, body = {}, []
    for line in (" ".join(line.split()) for line in lines):
        if heading := re.fullmatch(r"\d+\. ([A-Z].+)", line):
            body = found[heading[1]] = []
        else:
            body.append(line)
    return {title: " ".join(body) for title, body in found.items()}
