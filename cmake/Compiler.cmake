set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_options(-Wall -Wextra -Wconversion -Wshadow -Wpointer-arith)
# The certificate must see a NaN, and its error bounds assume IEEE arithmetic. These options follow
# the user's own, and so undo -ffast-math, -Ofast, -ffp-model=fast and their parts.
add_compile_options(-fno-fast-math -fno-associative-math -fno-reciprocal-math -fno-finite-math-only
                    -fsigned-zeros)
add_link_options(-fno-fast-math -fno-unsafe-math-optimizations)
if(CMAKE_C_COMPILER_ID MATCHES Clang)
  add_compile_options(-Wno-overriding-t-option -Wno-overriding-option -Wno-unknown-warning-option)
  # It objects to the & and | that keep loops free of branches, and to fields left at zero.
  add_compile_options(-Wno-bitwise-conditional-parentheses -Wno-bitwise-instead-of-logical
                      -Wno-missing-field-initializers)
endif()
# Lets loops vectorise and keeps IEEE results.
add_compile_options(-fopenmp-simd -fno-math-errno -fno-trapping-math -ffp-contract=fast)

if(VADMM_WERROR)
  add_compile_options(-Werror)
endif()
if(VADMM_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
  add_compile_definitions(VADMM_BASELINE_ONLY)
endif()
