# find_package(lyap [COMPONENTS client core]) defines lyap::client and lyap::core. With no components it
# defines each one that is installed and whose dependencies are found.

# Finds a dependency of the component being loaded, or notes that it is missing.
macro(_lyap_need name)
  find_package(${name} ${ARGN} QUIET)
  if(NOT ${name}_FOUND)
    list(APPEND _lyap_missing ${name})
  endif()
endmacro()

set(_lyap_components ${lyap_FIND_COMPONENTS})
if(NOT _lyap_components)
  set(_lyap_components client core)
endif()

set(_lyap_reasons "")
foreach(_lyap_component IN LISTS _lyap_components)
  set(_lyap_targets ${CMAKE_CURRENT_LIST_DIR}/lyap-${_lyap_component}.cmake)
  set(_lyap_missing "")
  if(NOT EXISTS ${_lyap_targets})
    set(_lyap_missing ${_lyap_targets})
  elseif(_lyap_component STREQUAL "client")
    _lyap_need(Threads)
    # In module mode, and before gRPC, which would look for a config file that Debian lacks.
    _lyap_need(Protobuf 3.21 MODULE)
    _lyap_need(gRPC 1.51 CONFIG)
  else()
    # LLVM's package compiles C to look for its own dependencies.
    enable_language(C)
    _lyap_need(LLVM 19.1 CONFIG HINTS /usr/lib/llvm-19)
    _lyap_need(fmt CONFIG)
  endif()

  if(_lyap_missing)
    set(lyap_${_lyap_component}_FOUND FALSE)
    list(JOIN _lyap_missing ", " _lyap_missing)
    string(APPEND _lyap_reasons "lyap::${_lyap_component} needs what was not found: ${_lyap_missing}. ")
    if(lyap_FIND_REQUIRED_${_lyap_component})
      set(lyap_FOUND FALSE)
    endif()
  else()
    include(${_lyap_targets})
    set(lyap_${_lyap_component}_FOUND TRUE)
  endif()
endforeach()

if(NOT lyap_FIND_COMPONENTS AND NOT lyap_client_FOUND AND NOT lyap_core_FOUND)
  set(lyap_FOUND FALSE)
endif()
set(lyap_NOT_FOUND_MESSAGE "${_lyap_reasons}")
