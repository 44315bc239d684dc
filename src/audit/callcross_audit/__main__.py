from callcross_audit._cli import main

main(prog_name="callcross")
