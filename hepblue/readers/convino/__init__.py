"""The text files of Convino (J. Kieseler, arXiv:1706.01681), with the additions of pyconvino."""
