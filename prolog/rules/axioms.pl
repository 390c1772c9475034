/* What an ontology says beside its links, and what follows for an anchor that is not plainly of the type wanted.

axiom(Owner, Kind, Names) holds what a file stated. A foreign class is a name that is no component.

    disjoint         nothing isa both Owner and one of Names
    instance_of      Owner is itself an instance of Names, though it may be a type; its descendants are not
    union            whatever isa Owner isa one of Names
    intersection     whatever isa all of Names isa Owner
    may_include      the same, under further conditions that are not checked
    foreign          Owner is under these foreign classes
    open             Owner may have ancestors that are not known
    foreign_domain   terminal 1 of Owner may also be of these foreign classes; foreign_range, terminal 2
    datatypes        see literals.pl, as for only_literals
*/

%!  axiom_fault(+Component, -Rule, -Ancestor, -Reason) is nondet.
%   As fault/4, for the rules that only a loaded file can bring.
axiom_fault(Component, 'Acyclic', Parent, Reason) :-
    implied(Last, Component, cycle),
    path_up(Component, Last, Path),
    append(Path, [Component], Cycle),
    cycle_reason(Cycle, Parent, Reason).
axiom_fault(Component, 'Disjoint', One, ["it is both ", name(One), " and ", name(Other), ", which are disjoint"]) :-
    once(axiom(_, disjoint, _)), role(Component, node),
    (   \+ ( only_parent(Component, _), \+ axiom(Component, _, _), \+ implied(Component, _, _), \+ type(Component) ),
        inferred([Component], [], Classes), clash(Classes, One, Other),
        \+ ( parent(Component, Parent), inferred([Parent], [], Inherited), clash(Inherited, One, Other) )   % said once
    ;   axiom(Component, instance_of, Types), inferred(Types, [], Classes), clash(Classes, One, Other)
    ).
axiom_fault(Component, 'LiteralConformance', Property, Reason) :-
    literal_fault(Component, Property, Reason).

%!  has_axioms is semidet.
%   Without them axiom_fault/4 has no solution, and need not be asked of each component.
has_axioms :- ( axiom(_, _, _) ; implied(_, _, _) ; literal(_, _, _, _) ), !.

%!  doubt(+Component, -Reason) is nondet.
%   Whether Component conforms rests on something that the graph does not hold.
doubt(Arc, ["terminal ", N, " is on ", name(Anchor), ", and "|Reason]) :-
    role(Arc, arc(Terminals)),
    through_parents(demands, Arc, Demands),
    member(Demand, Demands), Demand = demand(_, N, _),
    nth1(N, Terminals, Anchor-_), exists(Anchor),
    verdict(Anchor, Demand, unknown(Why)),
    doubt_reason(Demand, Why, Reason).
doubt(Arc, ["terminal 2 is on ", name(Class), ", and "|Reason]) :-   % in RDF, a class is no instance of itself
    role(Arc, arc([_, Class-_])), exists(Class), \+ is_instance(Class), is_instance(Arc),
    through_parents(demands, Arc, Demands),
    member(Demand, Demands), Demand = demand(Owner, 2, _), axiom(Owner, datatypes, _),
    verdict(Class, Demand, yes),
    own_types(Class, Types), inferred(Types, [], Classes), wanted(Demand, Wanted), \+ entail(Classes, Wanted),
    doubt_reason(Demand, [name(Class), " is a class, and is not said to be an instance of that"], Reason).
doubt(Component, Reason) :- literal_doubt(Component, Reason).

doubt_reason(Demand, Why, [name(Owner), " needs ", names(Wanted, " or "), ", but "|Why]) :-
    Demand = demand(Owner, _, _),
    wanted(Demand, Wanted).

%!  demands(+Type, -Demands:list) is det.
%   demand(Owner, Position, Types) for each terminal that Type or an ancestor confines.
demands(Type, Demands) :- remembered(Type, demands, find_demands(Type), Demands).

find_demands(Type, Demands) :-
    findall(demand(Owner, N, Types), ( isa(Type, Owner), confines(Owner, N, Types) ), Demands).

confines(Owner, N, Types) :- confines_to_known(Owner, N, Types).
confines(Owner, N, []) :- foreign_end(Owner, N, _), \+ confines_to_known(Owner, N, _).

confines_to_known(Owner, N, [Type]) :- role(Owner, arc(Terminals)), nth1(N, Terminals, Type-_), exists(Type).
confines_to_known(Owner, N, Types) :- constraint(Owner, 'AnyOf'(N, Types)).

foreign_end(Owner, 1, Classes) :- axiom(Owner, foreign_domain, Classes).
foreign_end(Owner, 2, Classes) :- axiom(Owner, foreign_range, Classes).

wanted(demand(Owner, N, Types), Wanted) :-
    ( foreign_end(Owner, N, Foreign) -> append(Types, Foreign, Wanted) ; Wanted = Types ).

%!  verdict(+Anchor, +Demand, ?Verdict) is semidet.
%   Verdict is `yes`, `no` or unknown(Reason): whether Anchor is of one of the classes that Demand allows.
verdict(Anchor, demand(_, _, Types), Verdict) :- member(Type, Types), isa(Anchor, Type), !, Verdict = yes.
verdict(Anchor, Demand, Verdict) :-
    wanted(Demand, Wanted),
    classes(Anchor, Classes),
    (   entail(Classes, Wanted)
    ->  Verdict = yes
    ;   member(Type, Wanted), may_be(Anchor, Classes, Type, Why), \+ ( inferred([Type], Classes, Both), clash(Both, _, _) )
    ->  Verdict = unknown(Why)
    ;   Verdict = no
    ).

%!  classes(+Component, -Classes:ordset) is det.
%   All that Component is known to be, foreign classes included.
classes(Component, Classes) :-
    own_types(Component, Types),
    inferred([Component|Types], [], Classes).

own_types(Component, Types) :- findall(Type, ( axiom(Component, instance_of, Stated), member(Type, Stated) ), Types).

%!  inferred(+Types:list, +Known:ordset, -Classes:ordset) is det.
%   What is of these Types, and is all that is Known, is all of Classes.
inferred(Types, Known, Classes) :-
    findall(Class, ( member(Type, Types), under(Type, Class) ), More, Known),
    sort(More, Sorted),
    (   axiom(Defined, intersection, Parts), \+ ord_memberchk(Defined, Sorted), all_among(Parts, Sorted)
    ->  inferred([Defined], Sorted, Classes)
    ;   Classes = Sorted
    ).

under(Type, Class) :-
    isa(Type, Ancestor),
    ( Class = Ancestor ; axiom(Ancestor, foreign, Foreign), member(Class, Foreign) ).

all_among(Parts, Classes) :- forall(member(Part, Parts), ord_memberchk(Part, Classes)).

%!  entail(+Classes:ordset, +Wanted:list) is semidet.
%   What has these Classes is one of Wanted, whichever member it is of each union that it is in.
entail(Classes, Wanted) :- member(Class, Wanted), ord_memberchk(Class, Classes), !.
entail(Classes, Wanted) :-
    undecided_union(Classes, _, Members), !,
    forall(( member(Member, Members), inferred([Member], Classes, Case) ),
           ( clash(Case, _, _) ; entail(Case, Wanted) )).

undecided_union(Classes, Union, Members) :-
    member(Union, Classes), axiom(Union, union, Members),
    \+ ( member(Member, Members), ord_memberchk(Member, Classes) ).

%!  clash(+Classes:ordset, ?One, ?Other) is nondet.
%   Two of Classes are disjoint.
clash(Classes, One, Other) :-
    member(One, Classes), axiom(One, disjoint, Others), member(Other, Others), ord_memberchk(Other, Classes).

%!  may_be(+Anchor, +Classes:ordset, +Type, -Why) is nondet.
%   Anchor, which has these Classes, could be a Type for all that the graph says.
may_be(Anchor, Classes, Type, Why) :-
    member(Class, Classes), axiom(Class, open, _), \+ isa(Type, Class),
    (   axiom(Class, foreign, Foreign)
    ->  member(Unknown, Foreign), \+ under(Type, Unknown), unknown_parents(Unknown, Why)
    ;   Class == Anchor, is_instance(Anchor)
    ->  Why = [name(Anchor), " has no known type"]
    ;   unknown_parents(Class, Why)
    ).
may_be(_, _, Type, ["no file defines ", name(Type)]) :- \+ exists(Type).
may_be(_, Classes, Type, Why) :-   % Type is only named here, so the foreign class may be of its vocabulary
    axiom(Type, open, _), \+ axiom(Type, foreign, _),
    member(Unknown, Classes), \+ exists(Unknown), unknown_parents(Unknown, Why).
may_be(_, Classes, Type, ["the definition of ", name(Defined), " has conditions that are not checked"]) :-
    axiom(Defined, may_include, Parts), all_among(Parts, Classes),
    ( Parts == [] -> Defined == Type ; isa(Defined, Type) ).
may_be(Anchor, Classes, Type, ["nothing says which member of ", name(Union), " it is"]) :-
    is_instance(Anchor),
    undecided_union(Classes, Union, Members),
    member(Member, Members), isa(Member, Type).

unknown_parents(Class, ["the parents of ", name(Class), " are unknown"]).

is_instance(Component) :- level(Component, Level), Level > 2.
