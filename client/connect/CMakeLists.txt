pkg_check_modules(IBEET_CONNECT_LIBPQ REQUIRED IMPORTED_TARGET GLOBAL libpq>=14)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(ibeet_connect STATIC ${sources})
target_include_directories(ibeet_connect PUBLIC ..)
target_link_libraries(ibeet_connect PUBLIC ibeet_sql PkgConfig::IBEET_CONNECT_LIBPQ
  PRIVATE ibeet_cells ibeet_internals Threads::Threads)
