set(PG_CONFIG pg_config CACHE STRING "The pg_config of the PostgreSQL to build for")

function(ask_pg_config variable option)
  execute_process(COMMAND ${PG_CONFIG} --${option}
    OUTPUT_VARIABLE answer OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE status)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "Cannot run ${PG_CONFIG}. Install PostgreSQL's server headers, or set PG_CONFIG.")
  endif()
  set(${variable} ${answer} PARENT_SCOPE)
endfunction()

ask_pg_config(pg_banner version)
string(REGEX MATCH "[0-9]+(\\.[0-9]+)?" pg_version "${pg_banner}")
if(pg_version VERSION_LESS 15.1)
  message(FATAL_ERROR "ibeet needs PostgreSQL 15.1 or later, and ${PG_CONFIG} is for ${pg_version}.")
endif()
set(pg_version ${pg_version} PARENT_SCOPE)

ask_pg_config(pg_includes includedir-server)
ask_pg_config(pg_libraries pkglibdir)
ask_pg_config(pg_share sharedir)
if(NOT EXISTS ${pg_includes}/postgres.h)
  message(FATAL_ERROR "No postgres.h in ${pg_includes}. On Debian, `make deps` installs it.")
endif()

# Each library links its own hidden copy.
file(GLOB glue_sources CONFIGURE_DEPENDS glue/*.cpp log/*.cpp)
add_library(ibeet_glue STATIC ${glue_sources})
target_include_directories(ibeet_glue PUBLIC . ../core)
target_include_directories(ibeet_glue SYSTEM PUBLIC ${pg_includes})
target_compile_options(ibeet_glue PUBLIC -fno-strict-aliasing -fwrapv)  # PostgreSQL's headers assume both
target_link_libraries(ibeet_glue PUBLIC ibeet::core)

function(add_extension name folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_library(${name}_module MODULE ${sources})
  set_target_properties(${name}_module PROPERTIES OUTPUT_NAME ${name} PREFIX "")
  target_link_libraries(${name}_module PRIVATE ibeet_glue)

  configure_file(install/${name}.control.in ${name}.control @ONLY)
  file(GLOB scripts CONFIGURE_DEPENDS install/${name}--*.sql)
  install(TARGETS ${name}_module LIBRARY DESTINATION ${pg_libraries} COMPONENT ${folder})
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${name}.control ${scripts}
    DESTINATION ${pg_share}/extension COMPONENT ${folder})
endfunction()

add_extension(ibeet server)
target_link_libraries(ibeet_module PRIVATE ibeet_linkage)
install(FILES install/ibeet.sql RENAME ibeet--${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}.sql
  DESTINATION ${pg_share}/extension COMPONENT server)
add_extension(ibeet_keys keys)
