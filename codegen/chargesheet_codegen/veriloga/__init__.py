"""The Verilog-A back end."""
