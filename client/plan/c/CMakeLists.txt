# Apart from libibeet, so that a device needs no ICU and no TOML.
add_library(ibeet_plan_c SHARED boundary.cpp loading.cpp plans.cpp queries.cpp rows.cpp)
add_library(ibeet::plan_c ALIAS ibeet_plan_c)
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(ibeet_plan_c PROPERTIES OUTPUT_NAME ibeet-plan EXPORT_NAME plan_c SOVERSION 1 LINK_DEPENDS ${exports})
target_include_directories(ibeet_plan_c
  INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/core/include> $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/../include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE ../.. ../../include)
target_link_libraries(ibeet_plan_c PRIVATE ibeet_rows ibeet_sql)
# GMP keeps pointers to our wiping allocator, so the library must never be unloaded.
target_link_options(ibeet_plan_c PRIVATE LINKER:--version-script=${exports} LINKER:-z,nodelete)

# As when they are installed, so that a program that has one finds the other.
add_custom_command(TARGET ibeet_plan_c POST_BUILD COMMAND ${CMAKE_COMMAND} -E create_symlink
  $<TARGET_FILE:ibeet_plan_c> ${PROJECT_BINARY_DIR}/core/c/$<TARGET_FILE_NAME:ibeet_plan_c>)

file(RELATIVE_PATH pc_to_prefix /prefix/${CMAKE_INSTALL_LIBDIR}/pkgconfig /prefix)
configure_file(ibeet-plan.pc.in ibeet-plan.pc @ONLY)
install(TARGETS ibeet_plan_c EXPORT ibeetTargets LIBRARY COMPONENT dev)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/ibeet-plan.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig COMPONENT dev)
