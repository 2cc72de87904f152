target_link_options(model_allocation PRIVATE LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc)
