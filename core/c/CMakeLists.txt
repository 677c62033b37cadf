add_library(ibeet_c SHARED authority.cpp boundary.cpp consent.cpp history.cpp objects.cpp values.cpp)
add_library(ibeet::c ALIAS ibeet_c)
set_target_properties(ibeet_c PROPERTIES OUTPUT_NAME ibeet EXPORT_NAME c SOVERSION 1 LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_compile_definitions(ibeet_c PRIVATE IBEET_VERSION="${PROJECT_VERSION}")
target_include_directories(ibeet_c
  INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/core/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(ibeet_c PRIVATE ibeet_core)
# GMP keeps pointers to our wiping allocator, so the library must never be unloaded.
target_link_options(ibeet_c PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map LINKER:-z,nodelete)

if(IBEET_CLIENT)
  # It finds the prefix from its own place, so that DESTDIR and the packages need no other copy.
  file(RELATIVE_PATH pc_to_prefix /prefix/${CMAKE_INSTALL_LIBDIR}/pkgconfig /prefix)
  configure_file(ibeet.pc.in ibeet.pc @ONLY)
  install(TARGETS ibeet_c EXPORT ibeetTargets LIBRARY COMPONENT dev NAMELINK_SKIP)
  install(FILES libibeet.so.in RENAME libibeet.so DESTINATION ${CMAKE_INSTALL_LIBDIR} COMPONENT dev)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/ibeet.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig COMPONENT dev)
endif()
