"""What people read: reports as headings, paragraphs and tables, rendered as text or HTML."""
