/** <module> Kremer's typed graphs

These files are compiled into one module for each graph, so that graphs share no facts.
Components, attribute names and values are integers here; their text stays in Python.
*/

:- use_module(library(apply), [maplist/3]).
:- use_module(library(assoc), [get_assoc/3, list_to_assoc/2]).
:- use_module(library(lists), [append/2, append/3, list_to_set/2, member/2, nth1/3, reverse/2]).
:- use_module(library(ordsets), [ord_memberchk/2]).
:- set_prolog_flag(optimise, true).

:- include(facts).
:- include(hierarchy).
:- include(attributes).
:- include(validators).
:- include(axioms).
:- include(literals).
:- include(operations).
:- include(recheck).
:- include(loading).
:- include(requests).
