/* Puts the compiled XDP program among the constants of the router. */
    .section .rodata
    .balign 8
    .globl crumb_filter_object, crumb_filter_object_end
crumb_filter_object:
    .incbin "filter.bpf.o"
crumb_filter_object_end:
    .section .note.GNU-stack, "", %progbits
