# A project that knows vadmm only as an installed package. check.sh builds it for one language at a
# time, away from the checkout.
cmake_minimum_required(VERSION 3.18)
project(outside LANGUAGES ${LANGUAGE})
find_package(vadmm 0.1 REQUIRED)
add_executable(outside ${SOURCE})
target_link_libraries(outside PRIVATE vadmm::vadmm m)
