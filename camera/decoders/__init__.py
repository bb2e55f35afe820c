"""The classical sparse decoders and their bases, for any linear operator."""
