find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(IBEET_PQXX REQUIRED IMPORTED_TARGET GLOBAL libpqxx>=6.4)
if(IBEET_PQXX_VERSION VERSION_GREATER_EQUAL 7 AND IBEET_PQXX_VERSION VERSION_LESS 7.6)
  message(FATAL_ERROR "ibeet does not build with libpqxx ${IBEET_PQXX_VERSION}. Use 6.4, or 7.6 or later.")
endif()

# These need no libpqxx, and the rewriter has them too.
set(unconnected declared_fields.cpp digest_key.cpp sorted_spool.cpp)
list(TRANSFORM unconnected PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/src/)
add_library(ibeet_unconnected OBJECT ${unconnected})
target_include_directories(ibeet_unconnected PUBLIC include)
target_link_libraries(ibeet_unconnected PUBLIC ibeet_core)

file(GLOB sources CONFIGURE_DEPENDS src/*.cpp)
list(REMOVE_ITEM sources ${unconnected})
add_library(ibeet_client STATIC ${sources} $<TARGET_OBJECTS:ibeet_unconnected>)
add_library(ibeet::client ALIAS ibeet_client)
set_target_properties(ibeet_client PROPERTIES EXPORT_NAME client)
target_include_directories(ibeet_client
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE ../core)
target_link_libraries(ibeet_client PUBLIC ibeet_core PkgConfig::IBEET_PQXX PRIVATE Threads::Threads)

# What find_package(ibeet) needs.
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/ibeet)
configure_package_config_file(${PROJECT_SOURCE_DIR}/cmake/ibeetConfig.cmake.in ibeetConfig.cmake
  INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(ibeetConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(TARGETS ibeet_core ibeet_client EXPORT ibeetTargets ARCHIVE COMPONENT dev)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/core/include/ include/ TYPE INCLUDE COMPONENT dev)
install(EXPORT ibeetTargets NAMESPACE ibeet:: DESTINATION ${package_dir} COMPONENT dev)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/ibeetConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/ibeetConfigVersion.cmake
  DESTINATION ${package_dir} COMPONENT dev)

add_subdirectory(input)
add_subdirectory(plan)
add_subdirectory(plan/c)
add_subdirectory(draft)
add_subdirectory(declare)
add_subdirectory(sql)
add_subdirectory(connect)
add_subdirectory(load)
add_subdirectory(owners)
add_subdirectory(cli)
